"""The Mesa agents that own resources."""

from inertia_market.agents.base import ResourceAgent
from inertia_market.agents.generator import GeneratorAgent
from inertia_market.agents.storage import StorageAgent
from inertia_market.agents.wind import WindAgent

AGENT_CLASSES: dict[str, type[ResourceAgent]] = {
    "generator": GeneratorAgent,
    "storage": StorageAgent,
    "wind": WindAgent,
}
