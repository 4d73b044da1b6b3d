"""The fields of shaking that the service stores, and the answers that come from them."""
