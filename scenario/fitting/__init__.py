"""The paper's price estimator: from past contracts to a price-volume curve."""
