"""The space-time ETAS model (Zhuang, Ogata and Vere-Jones 2002). Units are days and km."""
