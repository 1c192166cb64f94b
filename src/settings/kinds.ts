/** One setting. Its environment variable, flag and file key all follow from its name. */
export interface Setting<T> {
  meaning: string;
  /** Throws an error whose message completes "… is wrong:". */
  parse: (text: string) => T;
  default: T;
  /** Never printed, and may be read from the file that `…_FILE` names. */
  secret?: boolean;
}

export function setting<T>(meaning: string, parse: (text: string) => T, fallback: NoInfer<T>): Setting<T> {
  return { meaning, parse, default: fallback };
}

export function optional<T>(meaning: string, parse: (text: string) => T): Setting<T | undefined> {
  return { meaning, parse, default: undefined };
}

export function secret<T>(definition: Setting<T>): Setting<T> {
  return { ...definition, secret: true };
}

export const text = (value: string): string => value;

export function oneOf<const T extends string>(...choices: T[]): (value: string) => T {
  return (value) => {
    const choice = choices.find((candidate) => candidate === value.toLowerCase());
    if (choice === undefined) throw new Error(`use one of ${choices.join(', ')}`);
    return choice;
  };
}

export function onOff(value: string): boolean {
  if (/^(on|true|yes|1)$/i.test(value)) return true;
  if (/^(off|false|no|0)$/i.test(value)) return false;
  throw new Error('use on or off');
}

export function integer(min: number, max: number): (value: string) => number {
  return (value) => {
    if (/^\d+$/.test(value) && Number(value) >= min && Number(value) <= max) return Number(value);
    throw new Error(`use a whole number from ${min} to ${max}`);
  };
}

export function urlWith(...schemes: string[]): (value: string) => string {
  return (value) => {
    if (URL.canParse(value) && schemes.includes(new URL(value).protocol.slice(0, -1))) return value;
    if (schemes.some((scheme) => value.toLowerCase().startsWith(`${scheme}://`)))
      throw new Error('its host or port is missing or malformed');
    throw new Error(`use a URL that starts with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`);
  };
}

/** An http or https URL that paths are added to, so it ends with no slash. */
export function baseUrl(value: string): string {
  const url = new URL(urlWith('https', 'http')(value));
  if (url.search || url.hash || url.username) throw new Error('leave out any user, query and fragment');
  return url.href.replace(/\/+$/, '');
}

export function listOf<T>(parse: (item: string) => T): (value: string) => T[] {
  return (value) =>
    value
      .split(',')
      .map((item) => item.trim())
      .filter(Boolean)
      .map(parse);
}
