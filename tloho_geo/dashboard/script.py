"""What Streamlit runs for `tloho-geo dashboard`: app.py is not part of an installed package."""

from tloho_geo.dashboard.shell import main

if __name__ == "__main__":
    main()
