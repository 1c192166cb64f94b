/** What an element may hold. A string always becomes a text node, so no markup can come in this way. */
export type Child = Node | string | number | false | null | undefined | Child[];

/** Handlers and styles are left out, since the content security policy refuses them as attributes. */
type Attributes = Record<string, string | number | boolean | undefined> & {
  [name: `on${string}`]: never;
  style?: never;
};

function nodesOf(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  if (child === false || child === null || child === undefined) return [];
  return [typeof child === 'number' ? String(child) : child];
}

/** Replaces what an element holds. */
export function fill<E extends Element>(element: E, ...children: Child[]): E {
  element.replaceChildren(...nodesOf(children));
  return element;
}

function configure<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : `${value}`);
  }
  return fill(element, children);
}

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return configure(document.createElement(tag), attributes, children);
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[Tag] {
  return configure(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

let lastId = 0;

export const uniqueId = (): string => `part-${++lastId}`;
