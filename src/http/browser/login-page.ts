import { MINUTE } from '../../base/clock.js';
import { CantusError, unauthenticated } from '../../base/errors.js';
import type { Actor } from '../../store/accounts/actors.js';
import type { Reply } from '../pipeline/api.js';
import type { Site } from '../pipeline/part.js';
import { field, hidden } from './forms.js';
import { html, type Content } from './html.js';
import { pageReply } from './page.js';

const TIME_FOR_CODE = 10 * MINUTE;

export interface LoginPrompt {
  /** Says who asks for the login. */
  lead: Content;
  /** Names this one login, so that a password that was given for it serves no other. */
  purpose: string;
  /** The name to offer. */
  name?: string;
  /** Further buttons, beside the one that logs in. */
  beside?: Content;
}

/** The transaction that acts on `actor` should call `factors.confirmUnchanged`. */
export type LoginOutcome = { actor: Actor; page?: undefined } | { actor?: undefined; page: Reply<never> };

/** Asks a browser for a password, and then for a code if the account has TOTP. Its forms post to their own URL. */
export class LoginPage {
  constructor(private readonly site: Site<'accounts' | 'factors'>) {}

  show(prompt: LoginPrompt, problem?: CantusError): Reply<never> {
    const { name } = prompt;
    return this.form(prompt, problem, [
      field({ name: 'name', label: 'Name', autocomplete: 'username', value: name, focused: !name }),
      field({
        name: 'password',
        label: 'Password',
        type: 'password',
        autocomplete: 'current-password',
        focused: !!name,
      }),
    ]);
  }

  /** `form` comes from `postedForm`. Gives the actor once all is proven, and until then the next page. */
  async submit(prompt: LoginPrompt, form: URLSearchParams, address: string): Promise<LoginOutcome> {
    const { factors } = this.site.home;
    const name = form.get('name')?.trim() ?? '';
    const ticket = form.get('ticket');
    let actor: Actor | undefined;
    try {
      if (ticket === null) {
        actor = await factors.checkPassword(name, form.get('password') ?? '', address);
        return actor.totpSecret
          ? { page: this.askCode(prompt, actor, this.ticket(prompt, actor)) }
          : { actor };
      }
      actor = await this.holderOf(prompt, name, ticket);
      // Authenticators show a code in two groups.
      await factors.checkLoginCode(actor, (form.get('code') ?? '').normalize('NFKC').replace(/\s/g, ''));
      return { actor };
    } catch (error) {
      if (!(error instanceof CantusError)) throw error;
      if (actor && ticket) return { page: this.askCode(prompt, actor, ticket, error) };
      return { page: this.show({ ...prompt, name }, error) };
    }
  }

  private askCode(prompt: LoginPrompt, actor: Actor, ticket: string, problem?: CantusError): Reply<never> {
    return this.form(prompt, problem, [
      hidden('name', actor.localName),
      hidden('ticket', ticket),
      field({
        name: 'code',
        label: 'Code from your authenticator',
        autocomplete: 'one-time-code',
        hint: 'A recovery code works here too.',
        focused: true,
      }),
    ]);
  }

  private form(
    { lead, beside }: LoginPrompt,
    problem: CantusError | undefined,
    fields: Content,
  ): Reply<never> {
    const content = html`<p>${lead}</p>
      <form method="post" class="stack">
        ${fields}
        <div class="row"><button class="primary">Log in</button>${beside}</div>
      </form>
      <p class="muted">
        <a href="${this.site.publicUrl}/account#forgot" target="_blank" rel="noopener"
          >Forgot your password, or lost your phone?</a
        >
      </p>`;
    return pageReply(this.site.publicUrl, { title: 'Log in', content, problem, leadsAway: true });
  }

  /** Shows that the password was right, so that the page need not carry it. A new password voids it. */
  private ticket(
    { purpose }: LoginPrompt,
    actor: Actor,
    until = this.site.home.context.clock() + TIME_FOR_CODE,
  ): string {
    const claim = JSON.stringify(['login page', purpose, actor.id, actor.passwordHash, until]);
    return `${until}.${this.site.home.context.vault.derive(claim)}`;
  }

  private async holderOf(prompt: LoginPrompt, name: string, ticket: string): Promise<Actor> {
    const { accounts, context } = this.site.home;
    const actor = name.includes('\0') ? undefined : await accounts.byName(name);
    const until = parseInt(ticket);
    // Hashed again, so that the time of the comparison tells nothing.
    const same = (a: string, b: string): boolean =>
      context.vault.fingerprint(a) === context.vault.fingerprint(b);
    if (
      actor?.status === 'active' &&
      until >= context.clock() &&
      same(ticket, this.ticket(prompt, actor, until))
    )
      return actor;
    throw unauthenticated('LOGIN_EXPIRED', 'That took too long, or the account has changed. Log in again.');
  }
}
