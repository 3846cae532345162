"""The files beside a panel, such as deflators and patent values: `catalogue` names them, the rest read them."""
