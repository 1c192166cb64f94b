import { h, svg, type Child } from '../ui/dom.js';
import { count, DAY, now } from '../ui/format.js';
import { empty } from '../ui/parts.js';
import { table } from '../ui/table.js';

interface Tally {
  /** The second at which the day starts in UTC. */
  day: number;
  issued: number;
}

const utcDates = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeZone: 'UTC' });
const dateOf = (day: number): string => utcDates.format(day * 1000);

/** A round number at or above `value` whose half is whole too. */
function ceiling(value: number): number {
  const step = 2 * 10 ** Math.max(0, String(value).length - 2);
  return Math.ceil(value / step) * step;
}

/** Bars for the last `days` days. The server leaves out those on which it issued nothing. */
export function issuanceChart(tallies: Tally[], days: number): Child {
  const latest = tallies.at(-1);
  if (!latest) return empty(`No certificates in the last ${days} days`, 'Each login or renewal issues one.');
  const last = Math.max(now() - (now() % DAY), latest.day);
  const first = Math.min(last - (days - 1) * DAY, tallies[0]?.day ?? last);
  const slot = 100 / ((last - first) / DAY + 1);
  const top = ceiling(Math.max(...tallies.map(({ issued }) => issued)));
  const total = tallies.reduce((sum, { issued }) => sum + issued, 0);

  const grid = ['0%', '50%', '100%'].map((y) => svg('line', { x1: 0, x2: '100%', y1: y, y2: y }));
  const bars = tallies.map(({ day, issued }) => {
    const height = Math.max(1, (issued / top) * 100);
    const x = `${((day - first) / DAY + 0.12) * slot}%`;
    const shape = { x, width: `${slot * 0.76}%`, y: `${100 - height}%`, height: `${height}%`, rx: 2 };
    return svg('rect', shape, svg('title', {}, `${dateOf(day)}: ${issued}`));
  });
  const summary = `${count(total, 'certificate')} in the last ${days} days`;
  const scale = [top, top / 2, 0].map((value) => h('span', {}, value.toLocaleString('en')));
  const ends = [first, last].map((day) => h('span', {}, dateOf(day)));
  const figures = table<Tally>({ Day: ({ day }) => dateOf(day), Issued: ({ issued }) => issued }, tallies);
  return [
    h(
      'div',
      { class: 'chart', role: 'img', 'aria-label': `Bar chart of ${summary}` },
      h('div', { class: 'scale' }, scale),
      svg('svg', {}, grid, bars),
      h('div', { class: 'days' }, ends),
    ),
    h('details', {}, h('summary', {}, summary), figures),
  ];
}
