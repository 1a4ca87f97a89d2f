"""The routes of the logbook."""

from starlette.routing import Route

ROUTES: list[Route] = []
