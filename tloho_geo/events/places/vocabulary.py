"""Words in column names that hint at places and readings. Values decide; these only break ties."""

from tloho_geo.events import names
from tloho_geo.events.names import vocabulary

FIXED_POINT = vocabulary(
    "station stations dock kiosk hub stop sensor counter detector site gate terminal estación estação "
    "stazione stasjon asema gare compteur capteur zählstelle zaehlstelle haltestelle standort stacja parada "
    "대여소 駅 站"
)
PLACE = FIXED_POINT | vocabulary(
    "zone area location place tract district ward precinct beat borough neighborhood neighbourhood zip "
    "zipcode postcode zcta geoid taz complex region county cell community zona barrio quartier bezirk"
)
ID = vocabulary("id ids code key no nr num number identifiant código codigo cod ref geoid")
NAME = vocabulary("name names nom nombre nome naam navn namn nimi nazwa label title libellé bezeichnung")
_ROW_NUMBER = vocabulary("objectid fid oid gid ogc cartodb index rowid unnamed")
READING = (names.COUNT - {"n"}) | vocabulary(
    "trips rides ridership riders entries boardings ons volume flow total totals pedestrians cyclists "
    "bikes vehicles passengers visitors footfall cases comptage passages validations zählung summe gesamt "
    "intensidad viajes pickup pickups dropoff dropoffs exits alightings offs"
)
_LEAVING = vocabulary("entries boardings ons departures starts")
_ARRIVING = vocabulary("exits alightings offs arrivals ends")


def numbers_rows(name: str) -> bool:
    """Whether a column is one that GIS programs number rows in, which events seldom quote."""
    return names.has(name, _ROW_NUMBER) or names.words(name)[:2] == ("object", "id")


def counted_side(name: str) -> str | None:
    """Which end of a trip a column of counts speaks of."""
    return "start" if names.has(name, _LEAVING) else "end" if names.has(name, _ARRIVING) else names.side(name)
