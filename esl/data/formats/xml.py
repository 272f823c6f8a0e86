"""XML documents, parsed without expanding any entity."""

from xml.etree.ElementTree import Element, ParseError

from esl.errors import InputError


def parse_xml(document: str | bytes, what: str) -> Element:
    """The root, with tags free of namespaces, which only some versions of a program write."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        root: Element = fromstring(document.lstrip())
    except DefusedXmlException as error:
        raise InputError(
            f"{what} declares XML entities, which are not expanded. "
            "Save it again from the program that wrote it."
        ) from error
    except ParseError as error:
        raise InputError(
            f"{what} is damaged or cut short at line {error.position[0]}. "
            "Save it again from the program that wrote it."
        ) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
