"""Mends for faults of Streamlit that show when a click meets a progress bar.

Both touch its private names. Should those move, the dashboard carries on unmended, and a test says so.
"""

from contextlib import suppress
from functools import cache

_REPLIES = ("file_urls_response", "backend_operation_response")
_RULE = "_is_retained_on_clear"


@cache
def keep_replies() -> None:
    """A rerun empties the outbox. An upload or download whose reply goes with the rest never starts."""
    with suppress(ImportError, KeyError):
        from streamlit.runtime import forward_msg_queue

        retained = vars(forward_msg_queue)[_RULE]
        vars(forward_msg_queue)[_RULE] = lambda message, *rest, **named: (
            message.WhichOneof("type") in _REPLIES or retained(message, *rest, **named)
        )


def start_at_the_top() -> None:
    """A page that follows a fragment on one thread is drawn inside it, and the browser then goes blank."""
    with suppress(ImportError, AttributeError, TypeError):
        from streamlit import delta_generator_singletons

        top = delta_generator_singletons.get_default_dg_stack_value()
        delta_generator_singletons.context_dg_stack.set(top)
