"""One file a platform. To add one, write its `FORMAT`, list it here and name it in config.FORMATS."""

from compmech.logs.formats import (
    activitypub,
    bluesky,
    discord,
    mail,
    mastodon,
    messenger,
    messenger_encrypted,
    reddit,
    slack,
    telegram,
    twitter_archive,
    twitter_v1,
    twitter_v2,
    whatsapp,
    x_graphql,
)
from compmech.logs.formats.base import Format

_NETWORKS = (twitter_v1, twitter_v2, twitter_archive, x_graphql, mastodon, activitypub, bluesky, reddit)
_CHATS = (slack, discord, telegram, messenger, messenger_encrypted, whatsapp, mail)
PLATFORMS: dict[str, Format] = {module.FORMAT.name: module.FORMAT for module in (*_NETWORKS, *_CHATS)}
