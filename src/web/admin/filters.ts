import { h } from '../ui/dom.js';
import { form, type Field } from '../ui/form.js';
import type { Region } from '../ui/region.js';
import { linkTo } from '../ui/tabs.js';

export const filters = (fields: Field<unknown>[], shown: Region): HTMLElement =>
  form({ fields, verb: 'Search', inline: true, submit: shown.reload });

/** An actor's name, leading to a section that shows only what concerns them. */
export const actorLink = (section: 'actors' | 'certificates', fid: string): HTMLElement =>
  h('a', { href: linkTo(section, { actor: fid }) }, fid);
