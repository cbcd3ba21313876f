"""Netlists of any technology, and the windows and parts that are cut out of them and put back."""
