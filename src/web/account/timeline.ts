import type { CheckedIdCert, LiveSession } from '../../client/index.js';
import { statusBadge, statusOf, type Validity } from '../ui/certificates.js';
import { h, svg, type Child } from '../ui/dom.js';
import { count, DAY, day, fromNow, lastUsed, now } from '../ui/format.js';
import { badge, row } from '../ui/parts.js';

const ENDED_SHOWN = 3;
const LONGEST_PAST = 180 * DAY;
const SHORTEST_PAST = 7 * DAY;
/** In per cent, so that a certificate that lasted a minute can still be seen. */
const THINNEST_BAR = 0.9;

type Span = Validity & { serial: string; notBefore: number };

/** One session name, with the certificates that bore it, newest first. */
interface Lane {
  sessionId: string;
  live?: LiveSession;
  spans: Span[];
}

const endOf = ({ invalidatedAt, notAfter }: Span): number => Math.min(invalidatedAt ?? Infinity, notAfter);

function lanesOf(sessions: LiveSession[], history: CheckedIdCert[]): Lane[] {
  const lanes = new Map<string, Lane>();
  for (const live of sessions.toSorted((a, b) => Number(b.current) - Number(a.current))) {
    // The history may be missing, or a moment older than the list of sessions.
    const isListed = history.some(({ serial }) => serial === live.serial);
    const spans = isListed
      ? []
      : [{ serial: live.serial, notBefore: live.createdAt, notAfter: live.expiresAt }];
    lanes.set(live.sessionId, { sessionId: live.sessionId, live, spans });
  }
  for (const certificate of history) {
    const { sessionId } = certificate;
    const lane = lanes.get(sessionId) ?? { sessionId, spans: [] };
    lanes.set(sessionId, lane);
    lane.spans.push(certificate);
  }
  return [...lanes.values()];
}

function bars(spans: Span[], from: number, to: number): SVGElement {
  const at = (time: number): number => (Math.max(0, time - from) / (to - from)) * 100;
  const shape = { y: '22%', height: '56%', rx: 3 };
  const drawn = spans
    .filter((span) => endOf(span) >= from)
    .map((span) => {
      const { text, tone } = statusOf(span);
      const width = Math.max(THINNEST_BAR, at(endOf(span)) - at(span.notBefore));
      // A thin bar grows into the past, so that one that has ended never reaches beyond the present.
      const place = { x: `${Math.max(0, at(endOf(span)) - width)}%`, width: `${width}%` };
      return svg('rect', { ...shape, ...place, class: tone }, svg('title', {}, `${span.serial}: ${text}`));
    });
  const present = `${at(now())}%`;
  return svg(
    'svg',
    { class: 'lane', 'aria-hidden': 'true' },
    svg('rect', { ...shape, width: '100%', class: 'track' }),
    drawn,
    svg('line', { x1: present, x2: present, y1: 0, y2: '100%' }),
  );
}

function label({ sessionId, live, spans }: Lane): HTMLElement {
  const [latest] = spans;
  const when =
    latest &&
    `${live ? 'Expires' : 'Ended'} ${fromNow(live ? endOf(latest) : Math.min(now(), endOf(latest)))}`;
  const name = h('strong', {}, sessionId);
  return h(
    'div',
    {},
    row(name, live?.current ? badge('This browser', 'info') : latest && statusBadge(latest)),
    h('small', {}, `${when} · ${count(spans.length, 'certificate')}`),
    live?.usedAt !== undefined &&
      h('div', {}, h('small', {}, `Used ${lastUsed(live.usedAt)}`, live.client && ` · ${live.client}`)),
  );
}

/** A lane for each session, with a bar for each certificate that it has held. */
export function timeline(
  sessions: LiveSession[],
  history: CheckedIdCert[],
  actionsFor: (sessionId: string, live: LiveSession | undefined) => Child,
): Child {
  const lanes = lanesOf(sessions, history);
  const earliest = lanes
    .flatMap(({ spans }) => spans)
    .reduce((least, span) => Math.min(least, span.notBefore), now());
  const from = Math.max(now() - LONGEST_PAST, Math.min(earliest, now() - SHORTEST_PAST));
  const to = Math.max(now() + DAY, ...sessions.map(({ expiresAt }) => expiresAt));
  const item = (lane: Lane): HTMLElement =>
    h('li', {}, label(lane), bars(lane.spans, from, to), row(actionsFor(lane.sessionId, lane.live)));
  const list = (part: Lane[]): HTMLElement => h('ul', { class: 'timeline' }, part.map(item));
  const older = lanes.splice(sessions.length + ENDED_SHOWN);
  const legend = {
    good: 'Valid',
    warn: 'Expires soon',
    plain: 'Ended or replaced',
    bad: 'Leaked',
    now: 'Now',
  };
  return [
    h('div', { class: 'axis', 'aria-hidden': 'true' }, h('div', {}, day(from), day(to))),
    list(lanes),
    older.length > 0 && h('details', {}, h('summary', {}, count(older.length, 'older session')), list(older)),
    h(
      'div',
      { class: 'row legend', 'aria-hidden': 'true' },
      Object.entries(legend).map(([tone, text]) => h('span', { class: tone }, text)),
    ),
  ];
}
