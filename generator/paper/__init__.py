"""Three fermions in three dimensions, in the notation of Cioslowski, Strasburger and Sunko."""
