import type { Member } from '../login/member.js';
import { ending, movesTable } from '../ui/moves.js';
import { thenReload } from '../ui/notices.js';
import { card } from '../ui/parts.js';
import { region } from '../ui/region.js';

export function movesSection(member: Member): HTMLElement {
  const { session } = member;
  const shown = region(async () =>
    movesTable(session.fid, await session.openMoves(), (other) =>
      member.ask({
        ...ending(session.fid, other),
        submit: (secondFactor) => session.endMoves({ other, secondFactor }),
        done: thenReload(shown, 'It has ended.'),
      }),
    ),
  );
  const lead =
    'Where your account points, and who may re-sign your messages here. End any that you did not set up.';
  return card({ title: 'Moves', lead }, member.follow(shown).element);
}
