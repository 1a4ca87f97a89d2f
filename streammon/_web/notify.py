"""The routes of notifications."""

from starlette.routing import Route

ROUTES: list[Route] = []
