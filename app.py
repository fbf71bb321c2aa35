"""The dashboard: `streamlit run app.py`. Its settings are in .streamlit/config.toml."""

from tloho_geo.scripting import dashboard

dashboard()
