"""Why a stored run went as it did. It is played again on `sim`, with a recorder."""
