"""Finding a file in ISO Express's list of documents, as its folder is a number that cannot be predicted."""

import re
from urllib.parse import urlsplit

from pydantic import BaseModel, ValidationError

from feedermarket.tasks.download.client import BadReplyError, Client
from feedermarket.tasks.download.remote import Request

_PAGE_LENGTH = 40
_MOST_PAGES = 5


class _Document(BaseModel):
    path: str = ""


class _Page(BaseModel):
    data: list[_Document]


def look_up(client: Client, listing: Request, name: str) -> Request | None:
    """The request for the file of that name, or None if it is not listed."""
    for start in range(0, _MOST_PAGES * _PAGE_LENGTH, _PAGE_LENGTH):
        page = Request(listing.site, listing.path.format(start=start))
        paths = client.fetch(page, _paths) or []
        # Only the path is taken, so a list cannot send us to another site.
        if found := [path for path in paths if re.fullmatch(rf"(/[\w.-]+)+/{re.escape(name)}", path)]:
            return Request(listing.site, found[0])
        if len(paths) < _PAGE_LENGTH:
            break
    return None


def _paths(reply: bytes) -> list[str]:
    try:
        return [urlsplit(document.path).path for document in _Page.model_validate_json(reply).data]
    except (ValidationError, ValueError):
        raise BadReplyError("the reply is not a list of documents") from None
