import { printable, printableLines } from '../base/printable.js';

export { printable };

export type Cell = string | number | boolean | null | undefined;

export function print(line = ''): void {
  process.stdout.write(`${printableLines(line)}\n`);
}

/** For people, on standard error, so that standard output stays fit for scripts. */
export function tell(line: string): void {
  process.stderr.write(`${printableLines(line)}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** Prints records as JSON, or as a table with the given columns. */
export function printListing<T>(
  records: T[],
  json: boolean | undefined,
  columns: Record<string, (record: T) => Cell>,
): void {
  if (json) return printJson(records);
  if (records.length === 0) return tell('There are none.');
  const text = (cell: Cell): string =>
    typeof cell === 'boolean' ? (cell ? 'yes' : 'no') : printable(String(cell ?? '-'));
  const rows = [
    Object.keys(columns),
    ...records.map((record) => Object.values(columns).map((cell) => text(cell(record)))),
  ];
  const widths = Object.keys(columns).map((_, index) =>
    rows.reduce((width, row) => Math.max(width, row[index]?.length ?? 0), 0),
  );
  for (const row of rows)
    print(
      row
        .map((cell, index) => cell.padEnd(widths[index] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}
