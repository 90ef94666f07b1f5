"""The parameters as the settlement sees them: typed, bounded, and resolved for one year."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Hour = Annotated[int, Field(ge=0, le=24)]
SomeHours = Annotated[int, Field(ge=1, le=24)]
SomeDays = Annotated[int, Field(ge=1, le=90)]
Minutes = Annotated[int, Field(ge=1, le=60)]
SummerMonth = Annotated[int, Field(ge=6, le=10)]
Months = Annotated[int, Field(ge=0, le=24)]
Count = Annotated[int, Field(ge=0, le=1000)]
Share = Annotated[Decimal, Field(ge=0, le=10, decimal_places=12)]
Amount = Annotated[Decimal, Field(ge=0, le=10_000, decimal_places=12)]
Divisor = Annotated[Decimal, Field(ge=1, le=10_000, decimal_places=12)]


class ComparisonRules(BaseModel):
    """The only parameters on which a measurement may depend."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    same_day_hours_before: SomeHours
    same_day_hours_after: Hour
    same_day_hours_skipped: Hour
    cbl_lookback_days: SomeDays
    cbl_business_days: SomeDays
    cbl_other_days: SomeDays
    cbl_days_dropped: Count
    cbl_low_use_share: Share
    cbl_adjustment_hours: Hour
    cbl_adjustment_lead_hours: Hour
    regression_lookback_days: SomeDays
    regression_least_days: SomeDays


class Rules(ComparisonRules):
    """parameters.toml says what each one means, and where it comes from."""

    products_offered: str
    limited_opens: Hour
    limited_closes: Hour
    summer_opens: Hour
    summer_closes: Hour
    winter_opens: Hour
    winter_closes: Hour
    short_season_last_month: SummerMonth
    all_hours: bool
    limited_most_dispatches: Count
    limited_most_hours: Count

    prd_nomination: Literal["seasonal", "lesser"]
    deficiency_share: Share
    deficiency_floor: Amount

    negative_reduction: Literal["zero", "counts"]
    missing_hour: Literal["zero", "nominated"]

    prd_called_in_pai: bool
    compliance_minutes: Minutes
    nonperformance_minutes: Minutes
    substitution_share: Share
    substitution_mw: Amount
    substitutions_in_nonperformance: bool

    netting: Literal["dispatch", "zone"]
    expected_pai_hours: Divisor
    leap_day_counts: bool
    pai_transition: Share
    non_pai_charge: Literal["interval", "test_rate", "event_count", "withholding"]
    non_pai_share: Share
    event_count_cap: Share
    stop_loss_price: Literal["net_cone", "bra_price"]
    stop_loss_multiple: Share
    summer_period_stop_loss: Literal["year", "summer"]
    bonus_outside_window: bool
    withholding_carries: bool

    shortage_offsets_overcompliance: bool
    on_peak_cap: Share
    off_peak_divisor: Divisor
    overcompliance_cap: Share

    test_waiver: Literal["any_dispatch", "pai_only"]
    excusing_time: Literal["called_minute", "assessed_hour"]
    test_waiver_in_doubt: bool
    subzone_waiver: Literal["before_15_august", "if_delivered"]
    pjm_schedules_tests: bool
    test_hours: SomeHours
    test_opens: Hour
    test_closes: Hour
    standing_test: Literal["latest", "earliest"]
    result_precedence: Literal["meter", "reported"]
    failing_share_of: Literal["zone", "group", "unexcused"]
    retest_threshold: Share
    election_hours: Count
    retest_request_days: Count
    retest_result: Literal["replaces", "if_better"]
    mean_last_month: SummerMonth
    mean_months: Literal["from_june", "summer"]
    penalty_share: Share
    penalty_floor: Amount
    summer_period_accrual: Literal["summer", "year"]
    untested_is_charged: bool

    billing_lag_months: Months
    deficiency_lag_months: Months
