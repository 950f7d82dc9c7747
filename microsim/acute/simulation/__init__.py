"""The service in SimPy: a process for each patient, with beds and queues."""
