"""Reading XML without fetching or expanding anything."""

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.parsers import expat

from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.inputs import Source

CHUNK = 1 << 14  # bytes
XML_ERRORS = (ElementTree.ParseError, expat.ExpatError, LookupError, ValueError)  # The last two are of encodings.


def elements(source: Source) -> Iterator[tuple[str, ElementTree.Element]]:
    """Each element as it ends, with its tag without the namespace. A DTD that the file names is never opened."""
    refuse_entities(source)
    with source.open() as (stream, _):
        try:
            for _, element in ElementTree.iterparse(stream):
                yield element.tag.rpartition("}")[2], element
        except XML_ERRORS as error:
            raise damaged(source, error) from error


def refuse_entities(source: Source) -> None:
    """Refuse a file that declares an entity, which could stand for another file or for a vast text.

    Entities can be declared only before the first element.
    """
    entities: list[str] = []
    tags: list[str] = []

    def stop_at_entity(name: str, *_: object) -> None:
        entities.append(name)
        raise ValueError(name)

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = stop_at_entity
    parser.StartElementHandler = lambda tag, _: tags.append(tag)
    with source.open() as (stream, _):
        try:
            while not tags and (chunk := stream.read(CHUNK)):
                parser.Parse(chunk)
        except XML_ERRORS as error:
            if not entities:
                raise damaged(source, error) from error
            raise RideHailError(
                f"{source} declares the XML entity {entities[0]!r:.40}, and entities are never expanded. "
                "Save the network without them."
            ) from None


def damaged(source: Source, cause: object) -> RideHailError:
    """The error for a file that is not sound XML."""
    return RideHailError(
        f"{source} is damaged or cut short, or is not in UTF-8 ({cause}). Save the network again, in UTF-8."
    )
