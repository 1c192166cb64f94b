export type Sections = Map<string, Map<string, string>>;

/**
 * Reads the INI dialect of Python's configparser: `=` or `:`, names in any case, comments only on lines of their
 * own, and values that go on in lines indented further. No error quotes a line, which may hold a secret.
 */
export function parseIni(text: string): Sections {
  const sections: Sections = new Map();
  let section: Map<string, string> | undefined;
  let open: { name: string; indent: number } | undefined;
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const content = line.trim();
    if (content === '' || /^[#;]/.test(content)) continue;
    const indent = line.search(/\S/);
    if (section && open && indent > open.indent) {
      section.set(open.name, `${section.get(open.name)}\n${content}`.trim());
      continue;
    }
    const heading = /^\[(.+)\]/.exec(content)?.[1];
    if (heading !== undefined) {
      sections.set(heading, (section = sections.get(heading) ?? new Map<string, string>()));
      open = undefined;
      continue;
    }
    const divider = content.search(/[=:]/);
    if (divider < 1) throw new Error(`line ${index + 1} is neither "[section]" nor "name = value"`);
    if (!section) throw new Error(`line ${index + 1} comes before any [section]`);
    open = { name: content.slice(0, divider).trim().toLowerCase(), indent };
    if (section.has(open.name)) throw new Error(`line ${index + 1} repeats an option of its section`);
    section.set(open.name, content.slice(divider + 1).trim());
  }
  return sections;
}
