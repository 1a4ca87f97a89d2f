"""The routes of the comparison of coatings, sites, the track record and the report."""

from starlette.routing import Route

ROUTES: list[Route] = []
