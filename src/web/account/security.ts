import type { Member } from '../login/member.js';
import { ask } from '../ui/dialog.js';
import { h, type Child } from '../ui/dom.js';
import { digits, newSecret, totpCode } from '../ui/form.js';
import { confirmDone, thenReload } from '../ui/notices.js';
import { badge, button, card, code, muted, row } from '../ui/parts.js';
import { region } from '../ui/region.js';
import { qrCode } from './qr-code.js';

function totpCard(member: Member): HTMLElement {
  const { session } = member;

  function showSecret({ secret, uri }: { secret: string; uri: string }): void {
    const answer = totpCode();
    ask({
      title: 'Scan this with your authenticator',
      text: [qrCode(uri, 'QR code of the secret'), muted('Or type in this secret: ', code(secret))],
      fields: [answer],
      verb: 'Turn on',
      submit: () => session.confirmTotp(digits(answer)),
      done: thenReload(shown, 'Two-step login is on.'),
    });
  }

  const turnOn = (): void =>
    member.ask({
      title: 'Set up two-step login',
      text: "If you lose your authenticator, only this server's administrators can let you back in.",
      verb: 'Continue',
      submit: (secondFactor) => session.offerTotp({ secondFactor }),
      done: showSecret,
    });

  const turnOff = (): void =>
    member.ask({
      title: 'Turn off two-step login',
      text: 'Your password alone will open your account.',
      verb: 'Turn off',
      danger: true,
      submit: (secondFactor) => session.removeTotp({ secondFactor }),
      done: thenReload(shown, 'Two-step login is off.'),
    });

  const shown = region(async () =>
    (await member.refresh()).totp
      ? row(button('Turn off', turnOff, { kind: 'danger' }), badge('On', 'good'))
      : row(button('Set up', turnOn, { kind: 'primary' }), badge('Off')),
  );
  const lead = 'With TOTP, logging in and every sensitive change need a code from an authenticator app.';
  return card({ title: 'Two-step login', lead }, shown.element);
}

function passwordCard(member: Member): HTMLElement {
  function change(): void {
    const password = newSecret('New password');
    member.ask({
      title: 'Change your password',
      fields: [password],
      verb: 'Change',
      submit: (secondFactor) => member.session.changePassword(password.control.value, { secondFactor }),
      done: () => confirmDone('Your password is changed.'),
    });
  }
  const lead = 'Your sessions stay when you change it. If someone else knew it, revoke theirs too.';
  return card({ title: 'Password', lead }, row(button('Change password', change)));
}

export const securitySection = (member: Member): Child =>
  h('div', { class: 'columns' }, totpCard(member), passwordCard(member));
