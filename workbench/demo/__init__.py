"""An invented register to try the product on."""
