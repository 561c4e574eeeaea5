"""The routes that the API answers by itself. All others come from the table of actions."""

from vcard.slots.steering.action import Route

JSON = "application/json"
HEALTH = Route("GET", "/healthz")
DOCUMENT = Route("GET", "/openapi.json")
EVENTS = Route("GET", "/api/events")
