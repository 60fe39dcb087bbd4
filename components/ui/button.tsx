import type { LucideIcon } from 'lucide-react';
import type { ComponentProps, ReactNode } from 'react';

interface Props extends ComponentProps<'button'> {
  tone?: 'primary' | 'danger' | 'plain' | 'quiet' | undefined;
  icon?: LucideIcon;
  /** Shows only the icon on a phone. */
  compact?: boolean;
}

export function Button({ tone, icon: Icon, compact, children, className = '', ...rest }: Props): ReactNode {
  return (
    <button
      type="button"
      className={`button ${tone ?? ''} ${compact ? 'compact' : ''} ${className}`}
      {...rest}
    >
      {Icon && <Icon aria-hidden />}
      <span>{children}</span>
    </button>
  );
}

export function IconButton({
  icon: Icon,
  label,
  ...rest
}: ComponentProps<'button'> & { icon: LucideIcon; label: string }): ReactNode {
  return (
    <button type="button" className="icon-button" aria-label={label} title={label} {...rest}>
      <Icon aria-hidden />
    </button>
  );
}
