"""The record of one run on one source. docs/sessions.md describes the format."""

from eegwatch.session.reader import Session, is_session

__all__ = ["Session", "is_session"]
