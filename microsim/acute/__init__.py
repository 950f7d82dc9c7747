"""The acute phase, from the call for help to discharge."""
