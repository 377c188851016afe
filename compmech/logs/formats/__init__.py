"""One file a platform. To add one, write its `FORMAT`, list it here and name it in config.FORMATS."""

from compmech.logs.formats import (
    activitypub,
    bluesky,
    chatterino,
    convokit,
    discord,
    discourse,
    github,
    google_chat,
    irc,
    kakaotalk,
    line,
    mail,
    mastodon,
    matrix,
    messenger,
    messenger_encrypted,
    reddit,
    skype,
    slack,
    teams,
    telegram,
    twitter_archive,
    twitter_v1,
    twitter_v2,
    whatsapp,
    x_graphql,
    zulip,
)
from compmech.logs.formats.base import Format

_NETWORKS = (twitter_v1, twitter_v2, twitter_archive, x_graphql, mastodon, activitypub, bluesky)
_FORUMS = (reddit, discourse, convokit, github)
_TEAM_CHATS = (slack, discord, zulip, matrix, teams, google_chat, irc)
_MESSAGES = (telegram, messenger, messenger_encrypted, skype, whatsapp, mail)
_TITLED = (line, kakaotalk, chatterino)
PLATFORMS: dict[str, Format] = {
    module.FORMAT.name: module.FORMAT for module in (*_NETWORKS, *_FORUMS, *_TEAM_CHATS, *_MESSAGES, *_TITLED)
}
# Their first lines say what they are, which counts for more than the look of the lines below.
TITLED = {module.FORMAT.name for module in _TITLED}
