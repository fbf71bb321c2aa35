"""The Streamlit dashboard. Importing this package does not import Streamlit."""
