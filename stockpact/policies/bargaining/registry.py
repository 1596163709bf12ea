"""The names by which scenario files call negotiation protocols."""

from stockpact.policies.bargaining.alternating import AlternatingOffers
from stockpact.policies.bargaining.sharing import Nash, SidePayment
from stockpact.sim.bargaining import Protocol

PROTOCOLS: dict[str, type[Protocol]] = {
    "side_payment": SidePayment,
    "nash": Nash,
    "alternating_offers": AlternatingOffers,
}
