import { h, type Child } from './dom.js';
import { form } from './form.js';
import { region, type Region } from './region.js';

/** Each column's title and its cell. */
export type Columns<Row> = Record<string, (row: Row) => Child>;

const PAGE_SIZE = 50;

function rowsOf<Row>(columns: Columns<Row>, rows: Row[]): HTMLElement[] {
  // On a phone a row becomes a block, and each cell shows its column's title from `data-label`.
  const cells = (row: Row): Child =>
    Object.entries(columns).map(([title, cell]) => h('td', { 'data-label': title }, h('div', {}, cell(row))));
  return rows.map((row) => h('tr', {}, cells(row)));
}

export function table<Row>(columns: Columns<Row>, rows: Row[]): HTMLTableElement {
  const titles = Object.keys(columns).map((title) => h('th', { scope: 'col', 'data-label': title }, title));
  return h('table', {}, h('thead', {}, h('tr', {}, titles)), h('tbody', {}, rowsOf(columns, rows)));
}

export interface PagedOptions<Row> {
  columns: Columns<Row>;
  /** Called on each reload, so that every page of one listing has the same filter. */
  source: () => (page: { limit: number; before?: number }) => Promise<Row[]>;
  whenEmpty: () => Child;
}

/** A table of records, newest first, that grows by a page at a time. */
export function pagedTable<Row extends { id: number }>(options: PagedOptions<Row>): Region {
  return region(async () => {
    const load = options.source();
    let before: number | undefined;
    let hasMore = false;

    async function nextPage(): Promise<Row[]> {
      // One more than is shown tells whether there is a further page.
      const rows = await load({ limit: PAGE_SIZE + 1, before });
      hasMore = rows.splice(PAGE_SIZE).length > 0;
      before = rows.at(-1)?.id;
      return rows;
    }

    const first = await nextPage();
    if (first.length === 0) return options.whenEmpty();
    const element = table(options.columns, first);
    const more: HTMLElement = form({
      fields: [],
      verb: 'Show more',
      async submit() {
        element.tBodies[0]?.append(...rowsOf(options.columns, await nextPage()));
        if (hasMore) return;
        more.closest<HTMLElement>('.region')?.focus({ preventScroll: true });
        more.remove();
      },
    });
    return [element, hasMore && more];
  });
}
