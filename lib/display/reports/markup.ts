/** What XML 1.0 cannot hold, not even as a reference: most controls, lone surrogates and two non-characters. */
const FORBIDDEN = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** `text` as the content of an XML or HTML element. */
export function escapeText(text: string): string {
  return text.replace(FORBIDDEN, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .replace(/[&<>\r]/g, reference);
}

function reference(character: string): string {
  return { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" }[character] ?? `&#${character.charCodeAt(0)};`;
}

/** An XML element. Its attributes are escaped here, and `content` is markup already. */
export function element(name: string, attributes: Record<string, string | number>, content = ""): string {
  const spelled = Object.entries(attributes)
    .map(([key, value]) => ` ${key}="${escapeText(String(value)).replace(/["\t\n]/g, reference)}"`).join("");
  return content ? `<${name}${spelled}>${content}</${name}>` : `<${name}${spelled}/>`;
}
