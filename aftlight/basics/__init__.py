"""What everything else is made of: times, distances, arrays and documents."""
