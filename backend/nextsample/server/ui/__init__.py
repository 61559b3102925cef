"""The dashboard's side of the server: its pages, and the routes that only it needs."""

from fastapi import APIRouter

from nextsample.server.ui import pages, routes

router = APIRouter()
router.include_router(routes.router)
router.include_router(pages.router)
