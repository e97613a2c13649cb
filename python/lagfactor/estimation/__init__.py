"""From a checked panel and options to the record of a fit."""
