// Shopify publishes no types for its webhooks. These cover the fields most used, any of which a subscription can leave out.

/** A string when it is beyond 2^53. */
type Id = number | string;

export interface ShopifyContext {
  /** Such as `example.myshopify.com`. */
  readonly shop?: string;
  readonly apiVersion?: string;
  /** Shared by all the deliveries of one merchant action. */
  readonly eventId?: string;
}

export interface ShopifyResource {
  readonly id?: Id;
  readonly admin_graphql_api_id?: string;
  readonly created_at?: string | null;
  readonly updated_at?: string | null;
  readonly [field: string]: unknown;
}

interface Customer extends ShopifyResource {
  readonly email?: string | null;
  readonly phone?: string | null;
  readonly first_name?: string | null;
  readonly last_name?: string | null;
}

interface Variant extends ShopifyResource {
  readonly title?: string;
  readonly sku?: string | null;
  readonly price?: string;
}

interface Order extends ShopifyResource {
  readonly name?: string;
  readonly email?: string | null;
  readonly note?: string | null;
  readonly currency?: string;
  readonly total_price?: string;
  readonly financial_status?: string | null;
  readonly fulfillment_status?: string | null;
  readonly customer?: Customer | null;
  readonly line_items?: readonly (Variant & { readonly quantity?: number; readonly product_id?: Id | null })[];
}

interface Product extends ShopifyResource {
  readonly title?: string;
  readonly handle?: string;
  readonly status?: string;
  readonly variants?: readonly Variant[];
}

interface OfOrder extends ShopifyResource {
  readonly order_id?: Id;
}

export type ShopifyEvents = Record<
  `orders/${"create" | "updated" | "paid" | "cancelled" | "fulfilled" | "partially_fulfilled" | "delete"}`,
  Order
> &
  Record<`products/${"create" | "update" | "delete"}`, Product> &
  Record<`customers/${"create" | "update" | "delete"}`, Customer> &
  Record<"refunds/create" | `fulfillments/${"create" | "update"}`, OfOrder>;
