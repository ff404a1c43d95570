"""The times and limits that more than one part of the core relies on."""

# How far ahead of our clock a sender's may be.
CLOCK_SKEW_S = 60.0
# A train that is silent for this long is forgotten: longer than any layover, shorter than a night.
FORGET_AFTER_S = 3 * 3600.0
# How far a true report may be from the time of what it reports, since feeds poll and relay.
REPORT_LAG_S = 60.0
# No train goes round the line and is back at the same platform in less.
SHORTEST_LAP_S = 1800.0
# A train this close to its time, or to its forecast, is running as expected.
ON_TIME_S = 45.0
# A train that is this much overdue, with nothing in its way, is stuck.
STUCK_AFTER_S = 150.0
# How long the queue behind a blockage may last, and how much further its gap must be followed.
DISRUPTION_S = 1800.0
# A feed can invent any number of trains. Those heard from last are forecast.
MOST_FORECAST_TRAINS = 150
# A shorter wait, or change to a wait, is lost in the spread of dwells and is not acted on.
SHORTEST_WAIT_S = 20.0
# A train on its way in may yet be late, so its next start should have this much to spare.
TURN_MARGIN_S = 90.0
# `depart_at` must be a time, so a hold with no expiry is sent as one that outlasts a shift.
OPEN_HOLD_S = 12 * 3600.0
# Such a hold is extended when only this much is left, so one with more left awaits a release.
OPEN_HOLD_MARGIN_S = 3600.0
# Doors often overrun a little, and a command's ND byte is of use until the train moves.
VALID_AFTER_DEPARTURE_S = 10.0
# Order ids that are remembered, so that a repeated order is not applied twice: weeks of orders.
MOST_REMEMBERED_ORDERS = 2000
