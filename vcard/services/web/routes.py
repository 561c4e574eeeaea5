"""The routes that are no action's."""

from vcard.slots.steering.action import Route

JSON = "application/json"
HEALTH = Route("GET", "/healthz")
DOCUMENT = Route("GET", "/openapi.json")
EVENTS = Route("GET", "/api/events")
