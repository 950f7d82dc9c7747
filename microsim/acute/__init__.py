"""The acute phase: a SimPy process per patient, from the call for help to discharge."""
