"""A subpackage for each search. Each gives a frozen result, with its rows and their flags."""
