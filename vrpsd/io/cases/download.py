"""Fetches one file over HTTP, and tries again after a fault that is likely to pass."""

import logging

_TIMEOUT_SECONDS = 30
_MAX_BYTES = 50_000_000  # far above the size of any benchmark file
_log = logging.getLogger(__name__)


class DownloadError(Exception):
    """A download failed. The message gives the cause in a few words."""


def download(address: str) -> bytes:
    """Return the content at a web address, cut off at `_MAX_BYTES`, or raise DownloadError."""
    import requests  # slow to import, and rarely needed
    import urllib3

    retry = urllib3.Retry(
        total=3,
        connect=0,  # without a network, the user should hear so at once
        other=0,
        status_forcelist=(408, 429, 500, 502, 503, 504),
        backoff_factor=1,
        retry_after_max=60,
        raise_on_status=False,
    )
    _log.info("Downloading %s", address)
    try:
        with requests.Session() as session:
            session.mount(address, requests.adapters.HTTPAdapter(max_retries=retry))
            # A pinned address does not move, so a redirect usually leads to a network's login page.
            reply = session.get(
                address, timeout=_TIMEOUT_SECONDS, allow_redirects=False, stream=True
            )
            with reply:
                cause = f"the server answered {reply.status_code}"
                if reply.is_redirect:
                    cause += f", a redirect to {reply.headers['Location'][:200]!r}"
                if reply.status_code != 200:
                    raise DownloadError(cause)
                return reply.raw.read(_MAX_BYTES, decode_content=True)
    except urllib3.exceptions.HTTPError:  # only reading the body raises these unwrapped
        raise DownloadError("the reply was cut off") from None
    except requests.exceptions.SSLError:
        raise DownloadError("no secure connection") from None
    except requests.exceptions.InvalidHeader:
        raise DownloadError("the server's reply is faulty") from None
    except (OSError, ValueError):  # the errors of requests are all OSErrors
        raise DownloadError("no connection") from None
