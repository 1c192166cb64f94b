import { fill, h, type Child } from '../ui/dom.js';
import { searchBox, typed } from '../ui/form.js';
import { count } from '../ui/format.js';
import { card, empty, muted, pageTitle } from '../ui/parts.js';
import { operationsOf, resolved, type Operation } from './contract.js';
import { operationEntry } from './operation.js';
import { prose } from './schema.js';

const tagOf = ({ tags }: Operation): string => tags?.[0] ?? 'Other';
const anchorOf = (tag: string): string => `tag-${tag.toLowerCase().replace(/\W+/g, '-')}`;

function matches(operation: Operation, search: string): boolean {
  const { method, path, summary, operationId } = operation;
  const text = [method, path, summary, operationId, tagOf(operation)].join(' ').toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => text.includes(word));
}

function revealLinked(): void {
  const target = document.getElementById(location.hash.slice(1));
  if (target instanceof HTMLDetailsElement) target.open = true;
  target?.scrollIntoView();
}

export async function show(): Promise<Child> {
  const answer = await fetch('openapi.json');
  if (!answer.ok) throw new Error(`The server answered ${answer.status} for openapi.json.`);
  const contract = resolved(await answer.json());
  const entries = operationsOf(contract).map((operation) => ({
    operation,
    element: operationEntry(operation, contract),
  }));

  const search = searchBox('Filter operations', { placeholder: 'A path, a method or a word' });
  const tally = h('p', { class: 'muted', role: 'status' });
  const index = h('nav', { 'aria-label': 'Areas of the API' });
  const list = h('div', { class: 'stack' });

  function filter(): void {
    const found = entries.filter(({ operation }) => matches(operation, typed(search)));
    const tags = [...new Set(found.map(({ operation }) => tagOf(operation)))];
    const groups = tags.map((tag) => {
      const own = found.filter(({ operation }) => tagOf(operation) === tag).map(({ element }) => element);
      return Object.assign(card({ title: tag }, h('div', {}, own)), { id: anchorOf(tag) });
    });
    fill(tally, count(found.length, 'operation'));
    fill(
      index,
      tags.map((tag) => h('a', { href: `#${anchorOf(tag)}` }, tag)),
    );
    fill(list, found.length > 0 ? groups : empty('No operation matches', 'Try fewer or shorter words.'));
  }

  filter();
  search.control.addEventListener('input', filter);
  addEventListener('hashchange', revealLinked);
  requestAnimationFrame(revealLinked);
  const sources = [
    h('a', { href: 'openapi.yaml' }, 'YAML'),
    ' or ',
    h('a', { href: 'openapi.json' }, 'JSON'),
  ];
  return [
    pageTitle('API reference', muted(`Version ${contract.info.version}. Also as OpenAPI in `, sources, '.')),
    prose(contract.info.description),
    h('div', { class: 'reference' }, index, h('div', { class: 'stack' }, search.element, tally, list)),
  ];
}
