"""The files of NESTOREv1.0, the MATLAB package by the authors of the method."""
