"""The guard, command ids, what each train was told, and its handover between instances."""
